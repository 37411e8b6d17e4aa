"""The `lowfloor` command, with a file for each subcommand. Each parses, calls a public function, and prints."""
