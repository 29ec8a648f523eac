"""The figures of the paper, each from one script that uses only the public interface."""
