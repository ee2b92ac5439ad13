// The view, which a kernel copies before its first branch. There a driver can tell that all threads read the same
// words, and reads them once rather than once for each thread.

@group(0) @binding(0) var<storage> view_row: View;

var<private> view: View;
