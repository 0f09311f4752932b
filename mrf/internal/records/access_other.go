//go:build !unix

package records

func checkAccess(string) error { return nil }
