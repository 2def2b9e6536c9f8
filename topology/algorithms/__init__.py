"""The two-step routing of Truong and Thiongane (2006). docs/paper.md maps it to the paper."""
