"""The mixed-integer prover: the linear relaxation with binaries, solved by HiGHS and refined."""
