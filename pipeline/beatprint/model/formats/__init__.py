"""The formats in which models have been stored. What only an older one needs is here too; nothing writes those."""
