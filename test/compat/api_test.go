package compat

import (
	"bytes"
	"go/importer"
	"go/token"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
)

// releases are the commits that were released, the oldest first, each with the file
// in testdata that has its chart's default values.
var releases = []struct{ commit, chartDefaults string }{
	{"547bacdb4bf8316cea77b4884bae194d9ddb2367", "values/defaults.yaml"},
	{"7b5a74978e748ef25daadc55958996b4cad4daa4", "values/defaults-7b5a749.yaml"},
}

const module, root = "github.com/gradstable/gradstable", "../.."

// output runs a program in a folder, and returns what it printed.
func output(t *testing.T, dir, program string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Stderr, cmd.Env = dir, &stderr, append(os.Environ(), "GOWORK=off", "KUBECONFIG="+os.DevNull)
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", program, strings.Join(args, " "), err, &stderr)
	}
	return out
}

// checkOutRelease returns a folder with a release's files.
func checkOutRelease(t *testing.T, release string) string {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), "git", "cat-file", "-e", release).CombinedOutput(); err != nil {
		t.Fatalf("The API is compared with each release's, but git does not find that commit here (%v). %s\n"+
			"Use a git clone, and if it is shallow, run: git fetch --depth=1 origin %s", err, out, release)
	}
	dir := t.TempDir()
	archive := filepath.Join(dir, "release.tar")
	output(t, root, "git", "archive", "-o", archive, release)
	output(t, dir, "tar", "-xf", archive)
	return dir
}

// exportedAPI compiles the packages that other modules import, and reads their types.
func exportedAPI(t *testing.T, dir string) *apidiff.Module {
	t.Helper()
	const format = "{{.ImportPath}}\t{{.Export}}\t{{.DepOnly}}"
	compiled, public := map[string]string{}, []string{}
	for line := range strings.Lines(string(output(t, dir, "go", "list", "-export", "-deps", "-f", format, "./pkg/...", "./apis/..."))) {
		fields := strings.Split(strings.TrimSpace(line), "\t")
		if compiled[fields[0]] = fields[1]; fields[2] == "false" && !strings.Contains(fields[0]+"/", "/internal/") {
			public = append(public, fields[0])
		}
	}
	types := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	api := &apidiff.Module{Path: module}
	for _, path := range public {
		pkg, err := types.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		api.Packages = append(api.Packages, pkg)
	}
	if len(api.Packages) == 0 {
		t.Fatalf("%s has no packages", dir)
	}
	return api
}

func TestGoAPIOnlyGrows(t *testing.T) {
	today := exportedAPI(t, root)
	for _, release := range releases {
		released := exportedAPI(t, checkOutRelease(t, release.commit))
		for _, change := range apidiff.ModuleChanges(released, today).Changes {
			if !change.Compatible {
				t.Errorf("this breaks programs written against %.7s: %s", release.commit, change.Message)
			}
		}
	}
}
