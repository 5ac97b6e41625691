"""How much flows: reading a river model's output at chosen cells."""
