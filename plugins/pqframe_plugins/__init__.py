"""The built-in parts. They use only the public interface, as any other plugin does."""
