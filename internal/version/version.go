// Package version says which build of mrf this is.
package version

import "runtime/debug"

// release is set with -ldflags "-X github.com/ims-mrf/mrf/internal/version.release=v1.2.3".
var release string

// String returns the release, or else the version that Go recorded, or "devel".
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
