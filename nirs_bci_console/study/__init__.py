"""A study: whose runs a folder holds, each person's figures, and the tables for a paper."""
