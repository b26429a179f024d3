"""A simulated flat with a wheeled robot in it, on MuJoCo."""
