"""A study's figures beside a paper's, and a verdict on each of the paper's claims."""
