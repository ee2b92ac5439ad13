// Which rows a kernel is to bring up to date: those LISTED, a RANGE, or all those STAMPED by this sync.

struct RowList {
    mode: u32,
    count: u32,
    first: u32,
    stamp: u32,
    zero: u32, // always 0, which the compiler cannot know
    rows: array<u32>,
}

fn row_of(thread: u32) -> u32 {
    if row_list.mode == LISTED {
        return row_list.rows[thread];
    }
    return row_list.first + thread;
}
