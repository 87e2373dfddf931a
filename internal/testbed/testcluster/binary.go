package testcluster

import (
	"fmt"
	"os"
	"path/filepath"
)

// Binary returns the path of one of the project's built programs. It looks
// beside the running program, then in bin/ of the working directory and of
// each directory above it, which is where a test finds them.
func Binary(name string) (string, error) {
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	if path := filepath.Join(filepath.Dir(self), name); isFile(path) {
		return path, nil
	}
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		// Without go.mod beside it, a bin/ is not the project's.
		if path := filepath.Join(dir, "bin", name); isFile(path) && isFile(filepath.Join(dir, "go.mod")) {
			return path, nil
		}
	}
	return "", fmt.Errorf("bin/%s is not built: run `make bin/%[1]s`", name)
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
