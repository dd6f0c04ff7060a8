import com.bigdata.rdf.sail.webapp.BigdataRDFServletContextListener;
import com.bigdata.rdf.sail.webapp.RESTServlet;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import org.eclipse.jetty.server.Server;
import org.eclipse.jetty.servlet.ServletContextHandler;

/** Blazegraph's own servlet on loopback, in memory and without named graphs, as Wikidata runs it. */
public class BlazegraphServer {
    private static final String SETTINGS = """
        com.bigdata.journal.AbstractJournal.bufferMode=MemStore
        com.bigdata.rdf.sail.truthMaintenance=false
        com.bigdata.rdf.store.AbstractTripleStore.axiomsClass=com.bigdata.rdf.axioms.NoAxioms
        com.bigdata.rdf.store.AbstractTripleStore.quads=false
        """;

    public static void main(String[] arguments) throws Exception {
        Path settings = Files.writeString(Path.of("blazegraph.properties"), SETTINGS);
        ServletContextHandler context = new ServletContextHandler();
        context.setInitParameter("propertyFile", settings.toAbsolutePath().toString());
        context.setInitParameter("namespace", "kb");
        context.setInitParameter("create", "true");
        context.setMaxFormContentSize(1 << 26);
        context.addEventListener(new BigdataRDFServletContextListener());
        context.addServlet(RESTServlet.class, "/sparql");
        Server server = new Server(new InetSocketAddress("127.0.0.1", Integer.parseInt(arguments[0])));
        server.setHandler(context);
        server.start();
    }
}
