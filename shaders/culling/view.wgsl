// The view's binding, and a private copy that a kernel fills before its first branch. At that point a driver can tell
// that all threads read the same words, and reads them once rather than once for each thread.

@group(0) @binding(0) var<storage> view_row: View;

var<private> view: View;
