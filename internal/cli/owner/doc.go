// Package owner keeps root from filling another user's folder with files that its server could not use.
package owner
