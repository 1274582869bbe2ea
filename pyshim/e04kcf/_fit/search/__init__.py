"""The search for a curve's best fit anywhere within its bounds, which needs no start."""
