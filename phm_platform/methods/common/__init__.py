"""What all the methods share: how they compile, take input and store a model."""
