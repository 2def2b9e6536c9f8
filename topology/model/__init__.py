"""The network, its risks and bandwidths, and the link states that routing works on."""
