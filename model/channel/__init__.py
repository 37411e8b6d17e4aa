"""From codewords, or from users' own values, to the LLRs that a decoder takes."""
