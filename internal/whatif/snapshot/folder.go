package snapshot

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/gradstable/gradstable/internal/textfile"
)

// maxFolderEntries is far above a dump of the most pods that are accepted, with
// their logs. It stops a walk of a whole disk.
const maxFolderEntries = 2_000_000

// IsObjectFile reports whether a file is named like YAML or JSON.
func IsObjectFile(path string) bool {
	return slices.Contains([]string{".yaml", ".yml", ".json"}, textfile.Ext(path))
}

// ReadFolder adds the objects in a folder and those below it, such as a
// cluster-info dump or a support bundle. It notes each file that it skips.
func (s *Snapshot) ReadFolder(dir string) error {
	const skipped = "Files that hold no Kubernetes objects are skipped"
	s.folder = true
	defer func() { s.folder = false }()
	entries, read := 0, 0
	// The separator makes the walk follow dir itself, if that is a link.
	root := filepath.Clean(dir) + string(filepath.Separator)
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if entries++; entries > maxFolderEntries {
			return fmt.Errorf("%s: more than the limit of %d files", dir, maxFolderEntries)
		}
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), "."):
			s.Notes.Add("Hidden folders are skipped", path)
			return fs.SkipDir
		case entry.IsDir():
			return nil
		}
		// Opening a named pipe would wait for ever.
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 || !IsObjectFile(path) {
			s.Notes.Add(skipped, path)
			return nil
		}
		read++
		before := len(s.seen)
		err = s.ReadFile(path)
		if err != nil && len(s.seen) == before && (errors.Is(err, errNoObject) || !looksLikeObjects(path)) {
			s.Notes.Add(skipped, path)
			return nil
		}
		return err
	})
	if err == nil && read == 0 {
		return fmt.Errorf("%s: the folder has no .yaml, .yml or .json file", dir)
	}
	return err
}

var objectPattern = regexp.MustCompile(`(?i)\bkind"?\s*:\s*["']?(Node|Pod|List|NodeList|PodList)\b`)

// looksLikeObjects tells a damaged file of nodes or pods, which must not be
// passed over, from some other program's file.
func looksLikeObjects(path string) bool {
	const headBytes = 64 << 10 // An object names its kind near its start.
	f, err := textfile.Open(path, maxFileBytes)
	if err != nil {
		return true
	}
	defer func() { _ = f.Close() }()
	head, err := io.ReadAll(io.LimitReader(textfile.NewReader(f, maxFileBytes), headBytes)) // As far as it is text.
	name := strings.ToLower(filepath.Base(path))
	return errors.Is(err, textfile.ErrFence) || objectPattern.Match(head) || strings.HasPrefix(name, "nodes.") || strings.HasPrefix(name, "pods.")
}
