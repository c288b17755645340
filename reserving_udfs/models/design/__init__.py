"""From a user's model formula to a design matrix. The text is parsed and interpreted here, and never run as code."""
