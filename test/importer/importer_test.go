// Package importer tests the library as another module sees it.
package importer

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

const program = `package main

import (
	"fmt"

	_ "github.com/gradstable/gradstable/pkg/bandit"
	_ "github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/norms"
	"github.com/gradstable/gradstable/pkg/online"
)

func main() {
	b, _ := online.NewLoadBalancer(norms.TopK{K: 1}, 2, online.Config{})
	fmt.Println(b.Assign([]online.Option{online.Dense(2, 0), online.Dense(0, 1)}))
}
`

// Go ignores the replace lines of a dependency, and k8s.io/kubernetes cannot be
// loaded without them. So an importer of the library must never need to load it.
func TestImportWithoutKubernetes(t *testing.T) {
	if testing.Short() {
		t.Skip("go mod tidy may need the module proxy")
	}
	root, err := filepath.Abs(filepath.Join("..", ".."))
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	goTool := func(args ...string) string {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), "go", args...)
		var stderr strings.Builder
		cmd.Dir, cmd.Stderr, cmd.Env = dir, &stderr, append(os.Environ(), "GOWORK=off")
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("go %s: %v\n%s", strings.Join(args, " "), err, &stderr)
		}
		return string(out)
	}
	if err := os.WriteFile(filepath.Join(dir, "main.go"), []byte(program), 0o644); err != nil {
		t.Fatal(err)
	}
	goTool("mod", "init", "example.com/importer")
	goTool("mod", "edit", fmt.Sprintf("-replace=github.com/gradstable/gradstable=%s", root))
	goTool("mod", "tidy")
	if out := goTool("run", "."); out != "1 <nil>\n" {
		t.Errorf("the program printed %q", out)
	}
	if imports := goTool("list", "-deps", "."); strings.Contains(imports, "k8s.io") {
		t.Errorf("the library imports Kubernetes:\n%s", imports)
	}
}
