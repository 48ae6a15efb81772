"""From bytes to trees and tables that remember where each value was written."""
