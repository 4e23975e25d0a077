"""Recognising plain boxes by their faces, where they are packed so closely that depth alone shows one surface."""
