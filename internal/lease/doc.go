// Package lease tells whether a program is still writing a file.
package lease
