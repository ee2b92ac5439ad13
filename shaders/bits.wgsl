// The bits from `first` to `last`.
fn bit_range(first: u32, last: u32) -> u32 {
    return (0xffffffffu << first) & (0xffffffffu >> (31u - last));
}

// Those of them that fall in one word of a longer row.
fn bit_range_in(word: u32, first: u32, last: u32) -> u32 {
    return bit_range(max(first, 32u * word) % 32u, min(last, 32u * word + 31u) % 32u);
}
