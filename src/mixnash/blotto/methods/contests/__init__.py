"""Methods for the Blotto games that the segment LP does not solve."""
