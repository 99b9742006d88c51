"""The public data: what is asked, and what is answered."""
