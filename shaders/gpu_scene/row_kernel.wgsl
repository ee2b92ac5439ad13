// Which rows a kernel is to bring up to date: those LISTED, a RANGE, or all those STAMPED by this sync.

struct Job {
    mode: u32,
    count: u32,
    first: u32,
    stamp: u32,
    zero: u32,
    rows: array<u32>,
}

fn job_row(thread: u32) -> u32 {
    if job.mode == LISTED {
        return job.rows[thread];
    }
    return job.first + thread;
}
