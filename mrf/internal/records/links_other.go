//go:build !unix

package records

import "os"

// isDeleted is false, as Windows does not let an open file be deleted.
func isDeleted(*os.File) bool { return false }
