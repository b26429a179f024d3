"""The self-proliferating LVQ decoder of Ito, Akiyama and Hirano."""
