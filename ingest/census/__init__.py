"""A grid into members, with every column, sheet and remark accounted for."""
