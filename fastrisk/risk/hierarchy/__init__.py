"""The P&L cube that users hold: scenario P&L by the leaves of a hierarchy of labels."""
