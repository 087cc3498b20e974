"""Reading and writing OpenQASM 2, OpenQASM 3 and QPY."""
