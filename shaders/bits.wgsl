// The bits from `first` to `last`.
fn bit_range(first: u32, last: u32) -> u32 {
    return (0xffffffffu << first) & (0xffffffffu >> (31u - last));
}
