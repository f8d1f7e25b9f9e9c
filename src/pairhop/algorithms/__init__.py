"""What is computed from states and operators. An algorithm takes frozen options, and knows no study, clock or file."""
