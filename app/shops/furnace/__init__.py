"""Heat-treatment furnaces: castings of one family are packed into loads, in three dimensions.

`problem` and `schedule` are the documents, `to_model` compiles a week, and `drawing` shows a load. `classic` has the
paper's methods, on the arrays of `solvers/chambers`.
"""
