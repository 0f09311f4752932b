// Package unprivileged starts the programs that read outside files.
package unprivileged
