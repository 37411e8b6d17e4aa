"""The host's side of the error-rate tester, and a simulated tester to try it on."""
