import java.io.File;
import java.io.OutputStream;
import org.eclipse.rdf4j.query.resultio.sparqljson.SPARQLResultsJSONWriter;
import org.eclipse.rdf4j.repository.Repository;
import org.eclipse.rdf4j.repository.RepositoryConnection;
import org.eclipse.rdf4j.repository.sail.SailRepository;
import org.eclipse.rdf4j.sail.nativerdf.NativeStore;

/** RDF4J's query engine over its native store, in the working directory. */
public class Rdf4jServer extends FormServer {
    private final Repository repository = new SailRepository(new NativeStore(new File("rdf4j-data")));

    public static void main(String[] arguments) throws Exception {
        new Rdf4jServer().listen(arguments[0]);
    }

    @Override
    void select(String query, OutputStream json) {
        try (RepositoryConnection connection = repository.getConnection()) {
            connection.prepareTupleQuery(query).evaluate(new SPARQLResultsJSONWriter(json));
        }
    }

    @Override
    void update(String update) {
        try (RepositoryConnection connection = repository.getConnection()) {
            connection.prepareUpdate(update).execute();
        }
    }
}
