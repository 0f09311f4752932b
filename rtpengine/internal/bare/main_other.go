//go:build !linux

package main

import "log"

func main() { log.Fatal("bare: io_uring needs Linux") }
