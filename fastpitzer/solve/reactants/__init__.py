"""What a solution reacts with. Each kind has one module, which reads, selects, packs and reports it."""
