"""USD and USDZ, through OpenUSD. Only `reader` may be imported without it."""
