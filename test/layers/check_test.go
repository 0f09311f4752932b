package layers

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

const module = "github.com/ims-mrf/mrf/"

type layer struct {
	name     string
	packages string // patterns, with spaces between them
	// importsFrom, if set, names the highest layer that this one may import.
	importsFrom string
}

// readImports maps each package to those of this module that it imports, on any system.
func readImports(tree fs.FS) (map[string][]string, error) {
	imports := map[string][]string{}
	return imports, fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case entry.IsDir() && isOutsideModule(tree, name):
			return fs.SkipDir
		case entry.IsDir() || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		text, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly)
		if err != nil {
			return err
		}
		ours := imports[path.Dir(name)]
		for _, spec := range file.Imports {
			if imported, ok := strings.CutPrefix(strings.Trim(spec.Path.Value, "\"`"), module); ok && !slices.Contains(ours, imported) {
				ours = append(ours, imported)
			}
		}
		imports[path.Dir(name)] = ours
		return nil
	})
}

// isOutsideModule holds for the folders that the go command passes over, and for what is built.
func isOutsideModule(tree fs.FS, dir string) bool {
	_, err := fs.Stat(tree, path.Join(dir, "go.mod"))
	name := path.Base(dir)
	return err == nil || name[0] == '.' || name[0] == '_' || name == "testdata" || name == "vendor" || dir == "bin"
}

// A position is where a package stands in the table.
type position struct {
	layer   int
	pattern string
	group   string // packages of one group may import each other
}

func positionOf(layers []layer, pkg string) (best position, found bool) {
	longest := 0
	for i, l := range layers {
		for pattern := range strings.FieldsSeq(l.packages) {
			root := strings.Replace(strings.TrimRight(pattern, "/.*"), "~", "mrf/internal", 1)
			rest, isBelow := strings.CutPrefix(pkg, root+"/")
			group, matches := root, pkg == root
			switch path.Base(pattern) {
			case "...":
				matches = matches || isBelow
			case "*":
				folder, _, _ := strings.Cut(rest, "/")
				group, matches = path.Join(root, folder), isBelow
			}
			if matches && len(root) > longest {
				best, longest = position{i, pattern, group}, len(root)
			}
		}
	}
	return best, longest > 0
}

func violations(layers []layer, imports map[string][]string) (found []string) {
	report := func(format string, args ...any) { found = append(found, fmt.Sprintf(format, args...)) }
	index, used := map[string]int{}, map[string]bool{}
	for i, l := range layers {
		index[l.name] = i
	}
	for _, pkg := range slices.Sorted(maps.Keys(imports)) {
		from, ok := positionOf(layers, pkg)
		if !ok {
			report("%s is in no layer", pkg)
			continue
		}
		used[from.pattern] = true
		own := layers[from.layer]
		for _, imported := range imports[pkg] {
			switch to, ok := positionOf(layers, imported); {
			case !ok, to.group == from.group, to.layer == 0 && from.layer == 0:
			case to.layer < from.layer:
				report("%s (%s) imports %s (%s), which is above it", pkg, own.name, imported, layers[to.layer].name)
			case to.layer == from.layer:
				report("%s imports its neighbour %s (%s)", pkg, imported, own.name)
			case to.layer < index[own.importsFrom]:
				report("%s imports %s (%s), but may import only from %q down", pkg, imported, layers[to.layer].name, own.importsFrom)
			}
		}
	}
	for _, l := range layers {
		if _, ok := index[l.importsFrom]; !ok && l.importsFrom != "" {
			report("no layer is called %q", l.importsFrom)
		}
		for pattern := range strings.FieldsSeq(l.packages) {
			if !used[pattern] {
				report("%s (%s) matches no package", pattern, l.name)
			}
		}
	}
	return found
}

func TestEachViolationIsNamed(t *testing.T) {
	tree := fstest.MapFS{"other/go.mod": {}}
	for name, imports := range map[string]string{
		"fake/a.go": "mock app/a", "mock/a.go": "", "web/a.go": "app/a lib", "stray/a.go": "", "other/a.go": "",
		"app/a/a.go": "app/a/part app/b lib", "app/a/part/a.go": "", "app/b/a.go": "lib/fake", "app/b/a_test.go": "fake",
		"lib/a.go": "lib/part", "lib/a_windows.go": "app/b", "lib/part/a.go": "", "lib/fake/a.go": "",
	} {
		text := []byte("package p\nimport \"fmt\"\n")
		for imported := range strings.FieldsSeq(imports) {
			text = fmt.Appendf(text, "import %q\n", module+imported)
		}
		tree[name] = &fstest.MapFile{Data: text}
	}
	imports, err := readImports(tree)
	if err != nil {
		t.Fatal(err)
	}
	got := violations([]layer{
		{name: "helpers", packages: "fake mock lib/fake"},
		{name: "views", packages: "web", importsFrom: "base"},
		{name: "apps", packages: "app/*", importsFrom: "bass"},
		{name: "base", packages: "lib/... gone"},
	}, imports)
	want := []string{
		"app/a imports its neighbour app/b (apps)",
		"app/b (apps) imports lib/fake (helpers), which is above it",
		"lib (base) imports app/b (apps), which is above it",
		"stray is in no layer",
		`web imports app/a (apps), but may import only from "base" down`,
		`no layer is called "bass"`,
		"gone (base) matches no package",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}
