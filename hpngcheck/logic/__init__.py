"""Formula trees and their grammar."""
