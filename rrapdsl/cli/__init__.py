"""The command line.

`main` starts it, `app` picks the command, and `parser` reads its arguments. Each function in
`commands` then takes a `Runner` through the same steps: load the model, check the outputs, run the
task, and deliver the result.
"""
