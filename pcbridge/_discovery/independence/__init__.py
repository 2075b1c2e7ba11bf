"""The tests of conditional independence that the PC algorithm runs on."""
