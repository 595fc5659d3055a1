"""Whether posteriors are right: hard cases with known answers, and random problems."""
