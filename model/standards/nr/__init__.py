"""The shared channel of 5G NR: 3GPP TS 38.212, sections 5.1 to 5.5, 6.2 and 7.2. docs/nr.md explains it."""
