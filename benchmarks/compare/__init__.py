"""`auto` beside each paper's best method and general solvers, at equal time."""
